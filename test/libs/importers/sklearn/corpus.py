"""Seeded short messages in three classes, with accents, other scripts and emoji."""
import random

SHARED = "the a of and to is it you not we on for with very 42 3.14 e-mail don't #tag @name x".split()
BY_CLASS = {
    "ham": "meeting lunch Monday report thanks café naïve Straße notes call İstanbul".split(),
    "spam": "FREE winner cash prize click offer £100 crédit ﬁnance 😀 💰💰 ＦＲＥＥ".split(),
    "news": "election market 東京 経済 ΟΔΟΣ выборы 한국어 समाचार storm ٣٤ cafe\u0301".split(),
}
GAPS = [" "] * 8 + [", ", ". ", "!  ", "\n", "\u00a0", "-"]
ODD = ["", " ", "a", "?!", "the of and", "wholly unseen words", "cash " * 300, "FREE free Free", "😀"]


def messages(count, seed):
    """Gives the texts and their labels."""
    rng = random.Random(seed)
    labels = [sorted(BY_CLASS)[index % 3] for index in range(count)]
    every = sum(BY_CLASS.values(), [])

    def message(label):
        pools = [SHARED, SHARED, BY_CLASS[label], every]
        return "".join(rng.choice(rng.choice(pools)) + rng.choice(GAPS) for _ in range(rng.randint(1, 14)))

    return [message(label) for label in labels], labels


TEXTS, LABELS = messages(150, 1)
NEW_TEXTS = messages(40, 2)[0] + TEXTS[:10] + ODD
