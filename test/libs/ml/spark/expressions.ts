/** Expressions over the awkward table, separated by ` ; ` or a line break. */
const TEXT = String.raw`
x + y ; x - n ; x * y ; x / y ; n / k ; n % k ; x % y ; n div k ; -x ; -n ; +n ; n + k ; n * n * n ; n - 0.5 ; n * 1.10
mod(n, 3) ; pmod(n, k) ; pmod(x, 3) ; try_divide(x, y) ; abs(x) ; abs(n) ; negative(k) ; positive(x) ; digits + 1 ; digits * x
1 + 2 * 3 - 4 / 8 ; 0.1 + 0.2 ; 0.1 + 0.2 = 0.3 ; 1e3 ; 2147483647 + 1 ; 7 / 2 ; 1.0 / 3 ; 5L ; 2.5D ; - -k ; k - -1 ; null + 1 ; 1 / 0
x = y ; x <> y ; x != n ; x < y ; x <= y ; x > y ; x >= n ; x <=> y ; n == k ; equal_null(n, k) ; x = x ; n > 2.5
s < 'b' ; s = 'aaa' ; s >= digits ; digits = 12 ; digits > 5.5 ; digits = n ; digits < x ; b = c ; b < c ; b = 1 ; b = 'true'
d < t ; d = '2024-02-29' ; t > '2021-01-01' ; d > stamp ; t <= stamp ; d >= date '2021-01-03' ; t < timestamp '2000-01-01 00:00:01'
b and c ; b or c ; not b ; not b and c or b ; !b ; b and null ; b or null ; not x > 0 ; b is true ; b is not false ; b is unknown
x is null ; s is not null ; isnull(n) ; isnotnull(d) ; isnan(x) ; isnan(digits) ; x is distinct from y ; n is not distinct from k
n in (1, 7, 25) ; n not in (1, null) ; n in (k, 3) ; s in ('aaa', '') ; x in (1, 2.5) ; digits in (12, 7) ; x in (double('NaN'))
x between -1 and 2.5 ; n not between k and 10 ; s between 'a' and 'b' ; d between '2000-01-01' and '2021-12-31'
s like 'H%' ; s like '_a_' ; s not like '%a%' ; s like '%\\%\\_%' ; s like '50!%%' escape '!' ; s ilike 'hello%' ; s like '_ a_b' ; s like 'line%k' ; s like digits ; n like '1%'
s rlike '^[a-z]+$' ; s regexp '\\d{2,}' ; regexp_like(s, '(?i)HELLO') ; s not rlike 'a.b' ; s rlike '\\s' ; s rlike '^\\p{L}+ ' ; s rlike 'e.b'
case when x > 1 then 'big' when x > 0 then 'small' end ; case k when 1 then 1.5 when 2 then n else 0 end ; case when b then n else s end
case when b then d else t end ; if(b, x, n) ; if(x > 0, 1, 0) ; if(b, null, s)
coalesce(x, y, 0) ; coalesce(s, n) ; coalesce(n, 0.5) ; nvl(k, -1) ; ifnull(s, 'none') ; nvl2(n, s, 'no') ; nullif(k, 2) ; nullif(s, '') ; nanvl(x, y) ; nanvl(x, 0)
greatest(x, y) ; least(x, y, n) ; greatest(s, digits) ; least(n, k) ; greatest(d, t)
cast(digits as double) ; cast(digits as int) ; cast(digits as bigint) ; cast(digits as boolean) ; cast(digits as float) ; cast(digits as decimal(6,2)) ; cast(digits as tinyint)
cast(x as int) ; cast(x as long) ; cast(x as string) ; cast(x as boolean) ; cast(x as float) ; cast(x as decimal(10,2)) ; cast(x as smallint) ; cast(cast(x as float) as string)
cast(n as int) ; cast(n as tinyint) ; cast(n as string) ; cast(n as double) ; cast(n as boolean) ; cast(n as timestamp) ; cast(n / 2 as string) ; cast(n * 1.50 as string)
cast(b as int) ; cast(b as string) ; cast(b as double) ; cast(d as string) ; cast(d as timestamp) ; cast(t as date) ; cast(t as string) ; cast(t as long) ; cast(t as double)
cast(stamp as date) ; cast(stamp as timestamp) ; try_cast(digits as int) ; try_cast(x as int) ; try_cast(digits as double) ; try_cast(n as int) ; try_cast(digits as long) ; try_cast(stamp as date) ; try_cast(digits as boolean) ; cast(null as double) ; digits::double
double(digits) ; int(x) ; bigint(digits) ; string(k) ; boolean(k) ; date(stamp) ; timestamp(d) ; float(n) ; tinyint(k) ; smallint(n) ; decimal(y)
sqrt(x) ; cbrt(x) ; exp(y) ; expm1(y) ; sin(y) ; cos(y) ; tan(y) ; asin(x) ; acos(x) ; atan(x) ; sinh(y) ; cosh(y) ; tanh(x) ; atan2(x, y) ; hypot(x, y)
ln(x) ; log(x) ; log(2, x) ; log(y, x) ; log10(n) ; log2(x) ; log1p(x) ; pow(x, y) ; power(k, 2) ; sign(x) ; signum(n) ; degrees(y) ; radians(n) ; pi() ; e() ; sqrt(digits)
round(x) ; round(x, 2) ; round(x, -1) ; round(n, -1) ; round(n / 3, 1) ; round(2.345, 2) ; round(digits, 1) ; bround(x) ; bround(n, -1) ; bround(x, 2) ; rint(x)
floor(x) ; ceil(x) ; ceiling(y) ; floor(n / 2) ; floor(digits) ; floor(-2.5) ; width_bucket(x, 0, 10, 5) ; width_bucket(y, 10, 0, k)
length(s) ; len(n) ; char_length(x) ; character_length(d) ; lower(s) ; lcase(b) ; upper(s) ; ucase(digits) ; initcap(s) ; reverse(s) ; ascii(s) ; chr(n) ; char(k + 64)
trim(s) ; ltrim(s) ; rtrim(s) ; btrim(s, 'a ') ; trim(both 'a' from s) ; trim(leading ' H' from s) ; trim(trailing 'c' from s) ; trim('a' from s)
substring(s, 2, 3) ; substring(s, 0, 2) ; substring(s, -3) ; substr(s, k, 2) ; substr(s, -20, 12) ; substring(s, 2, k) ; substring(s from 2 for 2) ; substring(n, 1, 2) ; left(s, k) ; right(s, k)
substring_index(s, '.', 2) ; substring_index(s, ',', k) ; split_part(s, ',', 2) ; split_part(s, '.', -1) ; split(s, ',')[1] ; size(split(s, '[,.]')) ; cardinality(split(s, ',', 2))
element_at(split(s, ' '), -1) ; try_element_at(split(s, ','), 4) ; get(split(s, ''), 0) ; array_contains(split(s, ','), 'b') ; array_max(split(s, ',')) ; array_min(split(s, '[.]'))
concat(s, '-', n) ; concat(x, b, d) ; s || k ; concat_ws('/', s, n, digits) ; concat_ws(s, 'a', 'b') ; replace(s, 'a', 'zz') ; replace(s, 'l') ; replace(s, '', 'x')
translate(digits, 's,', '') ; translate(s, 'ala😀', '123') ; cast(translate(digits, 's,', '') as double) ; lpad(s, 5, 'xy') ; rpad(s, 8) ; lpad(n, 4, '0') ; rpad(s, k, '') ; repeat(s, k)
instr(s, 'b') ; locate('a', s, 2) ; locate('', s) ; locate('a', s, k) ; position('b' in s) ; contains(s, 'a') ; startswith(s, 'a') ; endswith(s, 'c')
md5(s) ; sha1(s) ; sha(digits) ; sha2(s, 256) ; 'it\'s' ; "double" ; 'a' 'b' ; '\u00e9\t' ; r'\d'
regexp_replace(s, '\\d+', '#') ; regexp_replace(s, '(\\w)(\\w)', '$2$1') ; regexp_replace(digits, '[^0-9.]', '') ; regexp_replace(digits, '', '-') ; regexp_replace(s, '^\\s+|\\s+$', '') ; regexp_replace(digits, 'a*', '\\$')
regexp_extract(s, '(\\d+)z') ; regexp_extract(s, '([a-z])(\\d+)?', 2) ; regexp_extract(s, '[A-Z]\\w+', 0)
get_json_object(json, '$.a') ; get_json_object(json, '$.b.c[1]') ; get_json_object(json, '$.b') ; get_json_object(json, '$[0]')
year(d) ; quarter(d) ; month(t) ; weekofyear(d) ; day(d) ; dayofmonth(stamp) ; dayofyear(d) ; dayofweek(d) ; dayofweek(stamp) ; weekday(t) ; hour(t) ; hour(stamp) ; minute(t) ; second(t) ; hour(d)
extract(year from d) ; extract(dow from t) ; extract(second from t) ; date_part('week', d) ; datepart('hour', t)
date_add(d, 30) ; dateadd(d, -1) ; date_sub(t, 1) ; date_add(stamp, 1) ; add_months(d, 1) ; add_months(d, k) ; datediff(d, t) ; date_diff(stamp, '2020-01-01') ; months_between(t, d) ; last_day(d) ; d + 1
trunc(d, 'month') ; trunc(d, 'week') ; trunc(d, 'year') ; date_trunc('hour', t) ; date_trunc('quarter', t) ; date_trunc('day', stamp) ; make_date(2023, k, 29)
to_date(stamp) ; to_date(stamp, 'dd/MM/yyyy') ; to_date(t) ; to_timestamp(stamp) ; to_timestamp(stamp, 'yyyy-MM-dd HH:mm') ; to_timestamp(stamp, 'd MMM yyyy h:mm a') ; to_timestamp(stamp, 'yyyy-M-d')
to_timestamp(stamp, "yyyy-MM-dd'T'HH:mm:ssXXX") ; try_to_timestamp(stamp) ; to_timestamp(n)
date_format(t, 'yyyy-MM-dd HH:mm:ss.SSS') ; date_format(d, 'EEE, d MMMM yy') ; date_format(t, 'h a D Q') ; date_format(stamp, 'EEEE')
unix_timestamp(t) ; unix_timestamp(stamp) ; to_unix_timestamp(stamp, 'yyyy') ; unix_timestamp(d) ; from_unixtime(n) ; from_unixtime(n, 'HH') ; timestamp_seconds(n) ; timestamp_seconds(y) ; timestamp_millis(n) ; timestamp_micros(n)
unix_seconds(t) ; unix_millis(t) ; from_utc_timestamp(t, 'America/New_York') ; to_utc_timestamp(t, 'Europe/Berlin') ; from_utc_timestamp(t, '+05:30')
n & k ; n | k ; n ^ k ; ~n ; X + N ; UPPER(S) ; k /* two */ + 1
b + 1 ; d * 2 ; substring(s) ; x and b ; nothing + 1 ; (x + ; k in () ; round(x, k) ; year(x) ; if(b, b, n)
`;

export const EXPRESSIONS = [...TEXT.trim().split(/ ; |\n/), '`odd name` * 2'];
