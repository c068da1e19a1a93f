"""Data that looks like what people bring: correlated, skewed, in unlike units, and often rare."""

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import sparse, special

from bench.harness.problems import Floats, standardized

LATENT_FACTORS = 8
WORDS_PER_TEXT = 120
LINKAGE = 0.9  # the chance that a haplotype keeps its rank from one variant to the next


def measurements(rng: Generator, n: int, p: int) -> Floats:
    """Columns that share a few causes. A quarter are skewed, and a quarter are 0 or 1."""
    loadings = rng.normal(size=(LATENT_FACTORS, p)) * (rng.random((LATENT_FACTORS, p)) < 0.3)
    X = rng.normal(size=(n, LATENT_FACTORS)) @ loadings + rng.normal(size=(n, p))
    X /= X.std(axis=0)
    X[:, 1::4] = np.exp(0.7 * X[:, 1::4])
    X[:, 2::4] = X[:, 2::4] > rng.uniform(0, 1.8, X[:, 2::4].shape[1])
    return X * 10 ** rng.uniform(-2, 3, p)


def zipf(levels: int, exponent: float = 1.0) -> Floats:
    shares = 1 / np.arange(1, levels + 1) ** exponent
    return shares / shares.sum()


def factors(rng: Generator, n: int, sizes: list[int]) -> pd.DataFrame:
    """Levels with Zipf frequencies. The last factor is nested in the first."""
    codes = [rng.permutation(size)[rng.choice(size, n, p=zipf(size))] for size in sizes]
    codes[0] = codes[-1] % sizes[0]
    return pd.DataFrame({f"f{k}": pd.Categorical(own) for k, own in enumerate(codes)})


def indicators(frame: pd.DataFrame) -> sparse.csc_matrix:
    """The 0/1 matrix of a frame's categories, beside its numbers."""
    blocks, rows = [], np.arange(len(frame))
    for _, column in frame.items():
        if pd.api.types.is_numeric_dtype(column):
            blocks.append(sparse.csc_matrix(column.to_numpy(float)[:, None]))
        else:
            codes = pd.factorize(column, sort=True)[0]
            blocks.append(sparse.csc_matrix((np.ones(len(frame)), (rows, codes))))
    return sparse.hstack(blocks, format="csc")


def texts(rng: Generator, n: int, words: int, topics: int) -> tuple[sparse.csc_matrix, Floats]:
    """The tf-idf of texts whose topic makes some words likelier, and those topics."""
    tilt = rng.normal(0, 1.0, (topics, words)) * (rng.random((topics, words)) < 0.1)
    shares = zipf(words) * np.exp(tilt)
    topic = rng.choice(topics, n, p=zipf(topics, 0.3))
    rows = np.repeat(np.arange(n), 5 + rng.lognormal(np.log(WORDS_PER_TEXT), 0.6, n).astype(int))
    columns = np.empty_like(rows)
    for k, own in enumerate(shares):
        chosen = topic[rows] == k
        columns[chosen] = rng.choice(words, chosen.sum(), p=own / own.sum())
    counts = sparse.csc_matrix((np.ones(len(rows)), (rows, columns)), shape=(n, words))
    return tf_idf(counts[:, counts.getnnz(axis=0) >= 2]), topic.astype(float)


def tf_idf(counts: sparse.csc_matrix) -> sparse.csc_matrix:
    weighted = counts @ sparse.diags(1 + np.log(counts.shape[0] / counts.getnnz(axis=0)))
    lengths = np.sqrt(np.asarray(weighted.power(2).sum(axis=1)).ravel())
    return sparse.csc_matrix(sparse.diags(1 / np.maximum(lengths, 1e-9)) @ weighted)


def genotypes(rng: Generator, n: int, p: int) -> np.ndarray:
    """Counts of the rarer allele as int8, with neighbouring variants linked."""
    X = np.empty((n, p), np.int8, order="F")
    ranks = rng.random((2, n))
    for j, frequency in enumerate(rng.uniform(0.05, 0.5, p)):
        ranks = np.where(rng.random((2, n)) < LINKAGE, ranks, rng.random((2, n)))
        X[:, j] = (ranks < frequency).sum(axis=0)
    return X


def outcome(rng: Generator, X: Floats | sparse.csc_matrix, family: str, causes: int) -> Floats:
    """Driven by some of the columns. A binomial one is rare, and survival is often censored."""
    n, p = X.shape
    chosen = X[:, rng.choice(p, min(causes, p), replace=False)].astype(float)
    columns = chosen if sparse.issparse(X) else standardized(chosen)[0]
    signal = columns @ rng.laplace(size=chosen.shape[1])
    signal = (signal - signal.mean()) / signal.std()
    if family == "binomial":
        return 1.0 * (rng.random(n) < special.expit(1.5 * signal - 2.3))
    if family == "poisson":
        return 1.0 * rng.poisson(np.exp(0.5 * signal.clip(max=6) - 1))
    if family == "cox":
        event, censoring = rng.exponential(np.exp(-signal)), rng.exponential(size=n)
        return np.column_stack([np.minimum(event, censoring), event < censoring])
    return signal + rng.normal(size=n)
