"""Fits text transformers, and prints each one's pickle with the matrix that it makes of new texts."""
import base64
import json
import pickle
import warnings

import numpy as np
from corpus import NEW_TEXTS, TEXTS
from sklearn.feature_extraction.text import CountVectorizer, TfidfTransformer, TfidfVectorizer

ACCEPTED = {
    "counts": [CountVectorizer()],
    "binary counts in a byte": [CountVectorizer(binary=True, dtype=np.uint8)],
    "boolean counts": [CountVectorizer(dtype=bool)],
    "case kept": [CountVectorizer(lowercase=False, strip_accents="unicode", dtype=np.dtype("int32"))],
    "n-grams without English stop words": [CountVectorizer(ngram_range=(1, 3), stop_words="english", min_df=2)],
    "bigrams without listed stop words": [CountVectorizer(ngram_range=(2, 2), stop_words=["the", "cash"])],
    "a given vocabulary": [CountVectorizer(vocabulary=["the", "free", "cash", "absent"], stop_words="english")],
    "a pattern with a group": [CountVectorizer(token_pattern=r"[#@](\w+)|£\d+")],
    "tf-idf": [TfidfVectorizer()],
    "sublinear, with the l1 norm": [TfidfVectorizer(sublinear_tf=True, norm="l1", smooth_idf=False, max_features=30)],
    "no idf and no norm": [TfidfVectorizer(use_idf=False, norm=None, strip_accents="ascii", binary=True)],
    "characters": [TfidfVectorizer(analyzer="char", ngram_range=(1, 2), min_df=8)],
    "characters in words": [TfidfVectorizer(analyzer="char_wb", ngram_range=(4, 5), max_features=150)],
    "float32": [TfidfVectorizer(dtype=np.float32, token_pattern=r"\w+|[^\w\s]")],
    "float32, sublinear": [TfidfVectorizer(dtype=np.float32, sublinear_tf=True)],
    "two steps": [CountVectorizer(max_df=0.2), TfidfTransformer(sublinear_tf=True)],
    "two steps in float32": [CountVectorizer(dtype=np.float32), TfidfTransformer()],
    "two steps with no idf": [CountVectorizer(), TfidfTransformer(use_idf=False)],
}


def words(text):
    return text.split()


# By what the refusal must say.
REFUSED = {
    "tokenizer=__main__.words, which is Python code": [TfidfVectorizer(tokenizer=words)],
    "preprocessor=builtins.str, which is Python code": [CountVectorizer(preprocessor=str)],
    "analyzer=__main__.words, which is Python code": [CountVectorizer(analyzer=words)],
    "strip_accents=builtins.str, which is Python code": [CountVectorizer(strip_accents=str)],
    "which has a look-ahead or a look-behind": [CountVectorizer(token_pattern=r"\w+(?= )")],
    'dtype="int8"': [CountVectorizer(dtype=np.int8)],
    "ngram_range=(1, 40)": [CountVectorizer(ngram_range=(1, 40), max_features=5)],
    'input="filename"': [CountVectorizer()],
}


def fitted(name, steps):
    old, new = TEXTS, NEW_TEXTS
    for step in steps:
        old = step.fit_transform(old)
        new = step.transform(new)
        # The terms that were cut, which only make the pickle large.
        step.__dict__.pop("stop_words_", None)
    if name.startswith("input="):
        steps[0].input = "filename"
    return {"name": name, "pickle": base64.b64encode(pickle.dumps(steps, 4)).decode()}, new


warnings.simplefilter("ignore")
accepted = [fitted(*case) for case in ACCEPTED.items()]
print(
    json.dumps(
        {
            "texts": NEW_TEXTS,
            "accepted": [dict(case, rows=matrix.astype(float).toarray().tolist()) for case, matrix in accepted],
            "refused": [fitted(*case)[0] for case in REFUSED.items()],
        }
    )
)
