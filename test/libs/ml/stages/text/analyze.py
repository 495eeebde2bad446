"""What scikit-learn's analyzers make of texts. Reads [{settings, texts}], and prints the terms of each text, sorted.

With the argument "assigned", prints the code points that this Python's Unicode has assigned, apart from private ones.
"""
import json
import sys
import unicodedata
import warnings

from sklearn.feature_extraction.text import CountVectorizer


def terms_of(settings, texts):
    analyze = CountVectorizer(
        analyzer=settings["analyzer"],
        lowercase=settings["lowercase"],
        strip_accents=settings.get("stripAccents"),
        token_pattern=settings["tokenPattern"],
        stop_words=settings["stopWords"] or None,
        ngram_range=(settings["minN"], settings["maxN"]),
    ).build_analyzer()
    return [sorted(analyze(text)) for text in texts]


warnings.simplefilter("ignore")
if sys.argv[1:] == ["assigned"]:
    result = [point for point in range(0x110000) if unicodedata.category(chr(point)) not in ("Cn", "Co")]
else:
    result = [terms_of(**case) for case in json.loads(sys.stdin.buffer.read())]
print(json.dumps(result))
