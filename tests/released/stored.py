"""Writing a sample, reading it back, and evaluating its expressions."""

import gzip
import pickle
from types import SimpleNamespace

import numpy as np

import firstpath as fp


def _save_pickle(value, path):
    path.write_bytes(gzip.compress(pickle.dumps(value, protocol=4), mtime=0))


def _load_pickle(path):
    return pickle.loads(gzip.decompress(path.read_bytes()))


# Suffix: the names of firstpath's functions that save and load such a file. All else is a pickle.
FORMATS = {
    ".json": ("save_model", "load_model"),
    ".firstpath": ("save_localizer", "load_localizer"),
}


def save(value, path):
    (getattr(fp, FORMATS[path.suffix][0]) if path.suffix in FORMATS else _save_pickle)(value, path)


def load(path):
    return (getattr(fp, FORMATS[path.suffix][1]) if path.suffix in FORMATS else _load_pickle)(path)


def evaluate(expression, sample):
    def state(vector):
        return SimpleNamespace(state_vector=np.array(vector, dtype=float)[:, np.newaxis])

    names = {"x": sample, "fp": fp, "np": np, "state": state}
    return np.asarray(eval(expression, names), dtype=float)
