import { cycledTable } from './tables.ts';

/** Hashes, arrays, maps, lambdas and intervals over the awkward table, separated by ` ; ` or a line break. */
const ON_AWKWARD = String.raw`
hash(s) ; hash(n) ; hash(int(n)) ; hash(x) ; hash(float(y)) ; hash(b) ; hash(d) ; hash(t) ; hash(tinyint(k)) ; hash(null) ; hash(1) ; hash(1.50) ; hash(-0d) ; hash(s, n, x, d)
hash(n * 1.5) ; hash(cast(y as decimal(9,2))) ; hash(length(s)) ; hash(t - d) ; hash(d - date(t)) ; pmod(hash(s), 16) ; abs(hash(digits)) % 100 ; hash(split(s, ',')) ; hash(split(digits, ',')[0] + 1)
hash(array(n, k)) ; hash(array(1, 2), s) ; hash(array(array(x), array(y, 1))) ; hash(array(d)) ; hash(map(1, 2)) ; hash()
xxhash64(s) ; xxhash64(repeat(s, 7)) ; xxhash64(n) ; xxhash64(int(k)) ; xxhash64(x) ; xxhash64(float(x)) ; xxhash64(b, d, t) ; xxhash64(n * -1.5) ; xxhash64(array(s, digits)) ; xxhash64(null) ; pmod(xxhash64(s), 1000)
crc32(s) ; crc32(digits) % 10 ; conv(digits, 10, 2) ; conv(digits, 16, -10) ; conv(n, 10, 16) ; conv(n, 10, -36) ; conv(s, 36, 10) ; conv(digits, k, 10) ; conv(substring(md5(s), 1, 16), 16, 10) ; conv(md5(s), 16, 10)
levenshtein(s, digits) ; levenshtein(s, 'a😀b') ; levenshtein(s, 'aab', 2) ; levenshtein(s, reverse(s), k) ; levenshtein(n, '15')
regexp_count(s, 'a') ; regexp_count(s, '\\w+') ; regexp_count(digits, '\\d*') ; regexp_count(s, null) ; regexp_extract_all(s, '([a-z])(\\d+)?') ; regexp_extract_all(s, '([a-z])(\\d+)?', 2) ; regexp_extract_all(s, '\\d+', 0) ; size(regexp_extract_all(digits, '(\\d)')) ; regexp_extract_all(s, 'a')
decode(k, 1, 'one', 2, 'two') ; decode(k, 1, 'one', null, 'none', 'other') ; decode(s, 'aaa', 1, '', 2.5, 0) ; decode(digits, 12, x, y) ; decode(s, 'UTF-8') ; decode(s, 'iso-8859-1') ; decode(s)
format_string('%s-%s', s, n) ; printf('%05d|%-6d|%+,d|%(d', k, k, n, n) ; format_string('%.2f %8.3f %,.1f', x, y, y * 1e6) ; format_string('%e %.0E %g %.3g', x, y, x, y) ; format_string('%x %X %#o', n, int(k), smallint(k))
format_string('%2$s %1$S %<.3s%%%n', digits, b) ; format_string('%b %b %c', b, s, 233) ; format_string('%s %s %s', y, float(y), 1.50) ; format_string('%.1f', 1.25) ; format_string('%.10f', float(y) / 3) ; format_string(null, 1) ; format_string('plain')
format_string('%d', x) ; format_string('%f', n) ; format_string('%s %s', s) ; format_string('%q', s) ; format_string('%-d', n) ; format_string('%0$s', s)
ceil(x, 2) ; floor(x, 2) ; ceil(y, 0) ; floor(x, -1) ; ceil(n, -2) ; floor(n, 1) ; ceiling(digits, 1) ; floor(float(y) / 3, 3) ; ceil(-2.345, 2) ; string(ceil(y, 1)) ; string(floor(k, -1)) ; ceil(0.1d + 0.2d, 1) ; ceil(x, k) ; ceil(x, null)
array(x, y) ; array(n, k, 1) ; array(s, n) ; array(d, t) ; array(b, c) ; array() ; array(null) ; array(array(1), array(y)) ; array(b, n) ; array(1.0, 2)[0] ; string(array(1.0, 2)[1]) ; array(n, k)[0] / 2 ; array(x, y)[k]
array(9007199254740993, n)[0] - 1 ; array(2147483647)[0] + 1 ; array(d)[0] + 1 ; array(t)[0] ; isnan(array(x)[0]) ; array('NaN', s)[0] ; string(array(-0d)[0]) ; element_at(array(s, digits), -1) ; array(digits)[0] > 5 ; size(array(x, null))
array_contains(array(x, y), double('NaN')) ; array_contains(array(1, 7), n) ; array_contains(array(n, k), 1.0) ; array_contains(array('aaa', ''), s) ; array_max(array(x, y)) ; array_min(array(x, y, n)) ; array_max(array(d, date(t))) ; array_min(array(s, digits))
string(array(x, null)) ; string(array(s, digits)) ; string(array(t)) ; string(split(s, ',')) ; cast(split(digits, ',') as array<int>) ; cast(array(x, y) as array<string>) ; cast(array(n) as int) ; cast(s as array<string>)
array(n, k) = array(k, n) ; array(x, y) < array(y) ; array(k) in (array(1), array(2.0)) ; split(s, ',') = array('aaa') ; greatest(array(n), array(k, 1)) ; coalesce(split(s, ','), array()) ; if(b, array(1), array(y)) ; array(n) + 1 ; upper(array(s))
array_distinct(array(n, k, 1, null, n)) ; array_distinct(array(x, y, double('NaN'))) ; array_distinct(array(0d, -0d)) ; array_distinct(split(digits, '')) ; size(array_distinct(split(s, ','))) ; array_compact(array(s, digits)) ; array_size(split(s, ','))
sort_array(array(x, y, n)) ; sort_array(array(s, digits, '￿'), false) ; sort_array(array(array(k), array(n, 1))) ; slice(split(s, '[,.]'), 2, 2) ; slice(array(n, k, 1), -2, 5) ; slice(array(n), -2, 1) ; slice(array(1), 0, 1)
array_position(array(k, n, 7), 7) ; array_position(split(s, ','), 'b') ; array_remove(array(x, y, 1), 1) ; array_remove(split(s, ','), '') ; array_join(split(s, ','), '+') ; array_join(array(s, digits), '', '?') ; array_join(array(x, n), '/')
array_union(array(n, k), array(1, null)) ; array_intersect(split(digits, ''), array('1', '2', '.')) ; array_except(array(x, y, x), array(1, double('NaN'))) ; array_intersect(array(n, k), array(k, null))
concat(array(n), array(y, 1)) ; split(s, ',') || array(digits) ; concat(split(s, ','), split(digits, ','))[1] ; reverse(array(n, k)) ; reverse(split(s, ','))[0] ; concat_ws('-', split(s, ','), n, array(digits, null)) ; concat_ws('-', array(n, k))
map('a', n, 'b', x) ; map(1, s, 2, digits)[k] ; map('aaa', 1, '', 2)[s] ; map('a', 1)['A'] ; map(2.5d, 'x', double('NaN'), 'y', 0d, 'z')[x] ; map(date '2024-02-29', 1)[d] ; map(true, 1, false, 0)[b] ; map(9007199254740993, 1)[9007199254740992]
map(1, 'a', 2, 'b')[x] ; element_at(map(1, 'a', 2, 'b'), x) ; element_at(map('12', 1.5), digits) ; map(12, 'a')[digits] ; map('a', array(n)).a[0] ; size(map(1, x)) ; map() ; string(map(1, s, 2, null)) ; map_keys(map(2, x, 1, y)) ; map_values(map('b', d, 'a', t))
map_contains_key(map(1, null, 2, 0), k) ; cast(map('1', x) as map<string, int>) ; map(1) ; map(null, 1) ; map(1, 2, 1, 3) ; map(1, 2) = map(1, 2)
filter(array(x, y, n), v -> v > 0) ; filter(split(s, '[,. ]'), w -> length(w) > 1) ; filter(array(1, 2, 3), v -> v > k) ; filter(split(digits, ''), (w, i) -> i % 2 = 0) ; filter(array(n, k), x -> x is not null) ; filter(split(digits, ','), w -> w > 2) ; size(filter(array(s), S -> s = ''))
transform(array(n, k), v -> v / 2) ; transform(split(s, ','), (w, i) -> concat(i, w, digits)) ; transform(array(d), v -> v + 1) ; transform(array(1, 2), v -> hash(v)) ; transform(array(k), v -> 1) ; transform(array(n, k), v -> case when v > 1 then y else v end)
transform(array(1, k), a -> filter(array(1, 2, n), b -> b > a)) ; transform(array(1), v -> transform(array(v, k), v -> v + x)) ; exists(array(x, y), v -> v > 1) ; forall(array(n, k), v -> v > 0) ; exists(split(s, ','), w -> w = 'b') ; forall(array(), v -> false)
filter(array(1), v -> v) ; filter(s, v -> true) ; filter(array(1), 1) ; exists(array(1), (v, i) -> true) ; filter(array(1), (v, v) -> true) ; abs(v -> v) ; filter(array(1), v -> true)[v]
timestampdiff(DAY, d, t) ; timestampdiff(hour, t, stamp) ; timestampdiff(MONTH, d, t) ; timestampdiff(YEAR, t, d) ; timestampdiff(QUARTER, d, stamp) ; timestampdiff(WEEK, d, t) ; timestampdiff(MINUTE, d, t) ; timestampdiff(SECOND, t, d) ; timestampdiff(MILLISECOND, t, d) ; timestampdiff(MICROSECOND, d, t)
datediff(day, d, t) ; date_diff(MONTH, t, d) ; timestampadd(HOUR, k, t) ; timestampadd(MONTH, k, d) ; timestampadd(MICROSECOND, k, t) ; dateadd(YEAR, 1, stamp) ; date_add(DAYOFYEAR, y * 0 + 1, t) ; timestampdiff(MONTH, '1970-06-28 00:00:00.000001', '2024-09-28 00:00:00.000001') ; timestampdiff(MONTH, '2024-01-31 12:00:00', '2024-03-31 11:00:00') ; timestampdiff(FORTNIGHT, d, t) ; timestampdiff('DAY', d, t)
next_day(d, 'Mon') ; next_day(t, 'th') ; next_day(stamp, 'SUNDAY') ; next_day(d, 'someday') ; next_day(d, ' mon')
d - date(t) ; t - d ; d - t ; t - timestamp(stamp) ; t - stamp ; stamp - t ; stamp - d ; d - stamp ; int(d - date(t)) ; cast(t - d as long) ; cast(d - t as decimal(20,3)) ; cast(d - date(t) as decimal(9,1)) ; string(d - date(t)) ; cast(t - d as double) ; (t - d) + 1
d - date(t) > interval 30 days ; t - d <= interval '1' hour ; d - date(t) = interval 0 days ; t - d between interval -1 day and interval 1 week 2 hours ; abs(t - d) > interval 1000 days ; -(t - d) ; d - date(t) > 30 ; (t - d) is null
extract(day from d - date(t)) ; extract(day from t - d) ; extract(hour from t - d) ; date_part('minutes', d - t) ; extract(second from t - d) ; extract(hour from d - date(t)) ; extract(year from t - d)
d + (d - date(t)) ; d - (t - d) ; (t - d) + t ; (t - d) - (d - date(t)) ; d - date(t) + interval 2 hours ; bigint(d - date(t) - interval 2 hours) ; t - d + interval 1 day > interval 0 days ; (d - date(t)) * 2 ; (t - d) / 8 ; t + interval 1 hour * k ; coalesce(t - d, interval 0 days) ; greatest(t - d, d - t) ; interval 90 minutes ; interval 1.5 seconds ; (t - d) / (t - d)
`;

/** Over {@link documentTable}. */
const ON_DOCUMENTS = `
parse_url(url, 'HOST') ; parse_url(url, 'PATH') ; parse_url(url, 'QUERY') ; parse_url(url, 'REF') ; parse_url(url, 'PROTOCOL') ; parse_url(url, 'FILE') ; parse_url(url, 'AUTHORITY') ; try_parse_url(url, 'USERINFO')
parse_url(url, 'QUERY', 'q') ; parse_url(url, 'QUERY', 'a.b') ; parse_url(url, 'HOST', 'q') ; parse_url(url, 'host') ; parse_url(url, 'QUERY', null)
from_json(doc, 'a INT, b STRING') ; from_json(doc, 'a DOUBLE, b BOOLEAN') ; from_json(doc, 'a STRING').a ; from_json(doc, 'struct<a: bigint>').A - 1 ; from_json(doc, 'A int') ; from_json(doc, 'a decimal(5,1)')['a'] ; from_json(doc, 'a float, b tinyint')
from_json(replace(doc, '9007199254740993', '0'), 'a timestamp, b date') ; from_json(doc, 'c array<int>, b string') ; from_json(doc, 'c array<string>').c[1] ; from_json(doc, 'd struct<e: int, f: string>, a int') ; from_json(doc, 'd map<string, int>').d['e'] ; from_json(doc, 'a int') is null
from_json(doc, 'array<int>') ; from_json(doc, 'array<struct<a: int>>') ; from_json(doc, 'array<struct<a: double>>').a ; from_json(doc, 'map<string, string>') ; map_keys(from_json(doc, 'map<string, double>')) ; string(from_json(doc, 'a int, c array<double>'))
hash(from_json(doc, 'a int, b string')) ; filter(from_json(doc, 'array<struct<a: int>>'), v -> v.a > 1) ; from_json(doc, 'a int').z ; from_json(doc, 'int') ; from_json(doc, 'map<int, int>') ; from_json(doc, url) ; from_json(doc, 'a nothing')
get_json_object(tree, '$[*]') ; get_json_object(tree, '$[*].a') ; get_json_object(tree, '$.c[*]') ; get_json_object(tree, '$[*][*]') ; get_json_object(tree, '$[*].a[*]') ; get_json_object(tree, '$[0][*]') ; get_json_object(tree, '$[*][0]') ; get_json_object(tree, '$.c[*].a')
`;

// biome-ignore format: a column a line
const DOCUMENTS = {
  url: ['string', 'https://me:pw@www.example.com:8080/a/b.html?q=1&r=%20&a.b=2#top', 'http://example.com', 'http://example.com/?aq=1&q=&q=3', 'example.com/path?q=x', 'http://my_host/x', 'http://bücher.example/é?q=😀', 'http://example.com/a b', 'mailto:me@example.com?q=1', 'http://[::1]:80/', 'http://192.0.2.300/', 'file:///tmp/x', '//example.com?axb=1', 'http://example.com/100%', 'http://example.com:port/', '', null, 'http://', 'http://example.com/?q=a|b', 'HTTP://192.0.2.1#'],
  doc: ['string', '{"a":1,"b":"x","c":[1,2],"d":{"e":5,"f":"é😀"}}', '{"a":2.50,"b":true}', '{"a":"7","b":200}', '{"b":"12"}', '{"a":9007199254740993}', '{"a":NaN,"b":null}', '{"a":"-Infinity"}', "{'a':3,'b':'it\\'s'}", '{"a":1,"a":2}', '{"a":1} and more', '{"a":1,', '{"c":[1,"x",3],"b":"kept","a":4}', '{"d":{"e":"x","f":1e2},"a":5}', '{"a":{"k":[1, 2.0]},"b":[]}', '{"a":"2024-02-29T10:00:00+02:00","b":"2024-02-29"}', '[1,null,3]', '[{"a":1},{"a":2},{"a":"x"}]', '[]', '{}', 'null', '7', '', ' ', 'broken', null],
  tree: ['string', '[1,"x",null]', '["one"]', '[]', '[{"a":1},{"b":2},{"a":"x"}]', '[{"a":"only"},{"a":null}]', '[[1,2],[3,[4]],5]', '[{"a":[1,2]},{"a":[]},{"a":[3]}]', '[{"a":[1]}]', '{"c":[{"a":1}, {"a": {"b": 2}}]}', '{"c":1}', '[["x"]]', 'broken', null],
};

export const documentTable = () => cycledTable(DOCUMENTS, DOCUMENTS.doc.length - 1);

export const [NESTED_EXPRESSIONS, DOCUMENT_EXPRESSIONS] = [ON_AWKWARD, ON_DOCUMENTS].map((text) =>
  text.trim().split(/ ; |\n/),
);
