"""The campaign's hostile problems in the other families: `python tests/campaign.py --families`."""

import numpy as np
import pcd
import scipy.optimize
import scipy.stats
from campaign import draw_problem
from campaign_variants import Variant, assert_converged, pick
from family_reference import FamilyReference


def draw_family(rng, problem):
    """Replace y, and the options that are in its units."""
    n, p = problem.X.shape
    X = problem.X.astype(float)
    spread = np.where(X.std(axis=0) > 0, X.std(axis=0), 1)
    family = pick(rng, "binomial", "poisson", "multinomial", "cox")
    classes = rng.integers(2, 6) if family == "multinomial" else 1
    coef = rng.integers(-2, 3, (p, classes)) * (rng.random((p, classes)) < 3 / p)
    signal = pick(rng, 0, 0.3, 1, 1, 10) * (X - X.mean(axis=0)) / spread @ coef

    options = problem.options | {"family": family}
    if "offset" in options:
        offset = pick(rng, 1, 1, 8) * rng.standard_normal((n, classes))
        options["offset"] = offset if classes > 1 else offset[:, 0]
    if np.ndim(options.get("bounds", [0])[0]):
        sides = rng.choice([0, -0.3, -np.inf], p), rng.choice([0, 0.2, 1, np.inf], p)
        options["bounds"] = tuple(side / spread for side in sides)
    match family:
        case "binomial":
            y = signal[:, 0] + rng.logistic(size=n) > pick(rng, 0, 2)
        case "poisson":
            y = rng.poisson(pick(rng, 0.3, 3, 1e4) * np.exp(signal[:, 0].clip(-8, 8)))
            y = y * pick(rng, 1, 1, 1, 1e-6, 1e6)
        case "multinomial":
            y = (signal + rng.gumbel(size=signal.shape)).argmax(axis=1)
        case "cox":
            time = scipy.stats.rankdata(rng.gumbel(size=n) - signal[:, 0]) // pick(rng, 1, 1, 3, 10)
            y = np.column_stack([time, rng.random(n) < pick(rng, 0.3, 0.7, 1)])
            options["ties"] = pick(rng, "efron", "breslow")
            options |= pick(rng, {}, {}, {"strata": rng.integers(3, size=n)})
    kept = y[options.get("sample_weight", np.ones(n)) > 0]
    is_valid = {
        "binomial": len(np.unique(kept)) == 2,
        "poisson": kept.any(),
        "multinomial": len(np.unique(kept)) == classes,
        "cox": kept.reshape(len(kept), -1)[:, -1].any(),
    }[family]
    return (y, options) if is_valid else None


def is_separable(reference, y, options, lam):
    """Whether the loss falls for ever along some unpenalised direction, by linear programming."""
    columns, kept = reference.columns, options.get("sample_weight", np.ones(len(y))) > 0
    free = (lam * columns.factor == 0) & (np.isinf(columns.lower) | np.isinf(columns.upper))
    is_centred = reference.has_intercept or options["family"] == "cox"
    X = (reference.X - is_centred * reference.X[0])[:, free]
    X = X / np.abs(X).max(axis=0, initial=1e-300)
    X, y = np.column_stack([X, np.full(len(X), reference.has_intercept)]), y[kept]
    low, high = (np.append(np.isinf(side[free]), True) for side in (columns.lower, columns.upper))
    bounds = np.column_stack([-1.0 * low, 1.0 * high])
    match options["family"]:  # no row of `gains @ direction` may be negative
        case "binomial":
            gains = np.where(y, 1, -1)[:, None] * X
        case "poisson":
            gains = np.vstack([-X, X[y > 0]])
        case "multinomial":
            units = np.eye(y.max() + 1)
            gains = np.vstack([np.kron(units[c] - units, x) for c, x in zip(y, X, strict=True)])
            bounds = np.tile(bounds, (len(units), 1))
        case "cox":
            strata = options.get("strata", np.zeros(len(kept)))[kept]
            outlives = (y[:, 0] >= y[:, :1]) & (strata == strata[:, None]) & (y[:, 1:] == 1)
            event, other = np.nonzero(outlives)
            gains = X[event] - X[other]
    best = scipy.optimize.linprog(-gains.sum(axis=0), -gains, np.zeros(len(gains)), bounds=bounds)
    return -best.fun > 1e-6


def check(seed, is_varied=True, log=lambda *_: None, **kind):
    """Raise unless each fit converges or is truly separated, with gaps never understated."""
    rng, variant = np.random.default_rng(seed), Variant(seed, is_varied, log, **kind)
    while not (drawn := draw_family(rng, problem := draw_problem(rng, variant))):
        pass
    y, options = drawn
    log(problem.X, y, problem.storage, problem.l1_ratio, options)
    reference = FamilyReference(problem.X, y, problem.l1_ratio, **options)
    no_features = options | {"penalty_factor": np.full(problem.X.shape[1], np.inf)}
    bare = pcd.fit_lasso(problem.X, y, 1, **no_features)
    null_loss = reference.loss(bare.coef, bare.intercept)[0]
    with variant.running(problem.X, problem.storage, y, options) as call:
        check_fits(call, reference, y, options, null_loss, rng, variant)


def check_fits(call, reference, y, options, null_loss, rng, variant):
    l1_ratio = reference.l1_ratio
    top = call(pcd.lambda_max) / max(l1_ratio, 1e-3) or 1.0
    null = call(pcd.fit_enet, 1e6 * top, l1_ratio, **variant.settings)
    is_separated = is_separable(reference, y, options, 1)
    variant.modes |= {"separation"} if is_separated else set()
    lambdas = top * rng.choice([0, 1e-5, 1e-3, 0.03, 0.1, 0.3, 0.5, 0.9, 1, 2], 3)
    wild_start = pick(rng, 1, 1, 1000) * rng.standard_normal(null.coef.shape)
    wild_start *= (rng.random(null.coef.shape) < 20 / null.coef.size) / reference.columns.length
    start = pick(rng, {}, {}, {}, {"start": wild_start})
    settings = start | variant.settings
    match pick(rng, "automatic grid", "given grid", "one lambda"):
        case "automatic grid":
            fits = call(pcd.enet_path, None, l1_ratio, n_lambdas=pick(rng, 2, 5, 30), **settings)
            if l1_ratio > 0 and variant.must_converge and not is_separated:
                # A lambda_max that has lost digits to cancellation can let in a trace of a column.
                effects = fits[0].coef * reference.columns.length * (reference.columns.factor > 0)
                assert np.abs(effects).max() < 1e-5, fits[0]
        case "given grid":
            fits = call(pcd.enet_path, variant.grid(top, lambdas), l1_ratio, **settings)
        case "one lambda":
            fits = [call(pcd.fit_enet, lambdas[0], l1_ratio, **settings)]

    def rounding(fit):
        """The reference rounds each predictor, and each of the loss's terms."""
        terms = 1 + (np.abs(reference.X) @ np.abs(fit.coef.T)).max()
        return 1e-13 * terms * (y.max() + null_loss if options["family"] == "poisson" else 1)

    for fit in fits:
        assert np.isfinite(fit.coef).all()
        objective = reference.objective(fit.lam, fit.coef, fit.intercept)
        assert objective <= null_loss * (1 + 1e-9) + rounding(fit), (fit, "is worse than null")
        if is_separated or (fit.lam == 0 and is_separable(reference, y, options, 0)):
            assert not fit.converged, "a separation was missed"
        else:
            assert_converged(fit, variant)
            assert fit.gap_kind == "bound" or not fit.converged, fit

    fit = pick(rng, *fits)
    tight = call(pcd.fit_enet, fit.lam, l1_ratio, start=fit, tol=1e-11, max_iter=300)
    early = {"tol": pick(rng, 0.3, 1e-2, 1e-6), "max_iter": pick(rng, 1, 2, 10)}
    with np.errstate(all="ignore"):
        least = reference.least_objective(fit.lam, tight.coef, tight.intercept)
    least = np.fmin(least, reference.objective(fit.lam, tight.coef, tight.intercept))
    for claim in fit, call(pcd.fit_enet, fit.lam, l1_ratio, **early, **start):
        objective = reference.objective(fit.lam, claim.coef, claim.intercept)
        assert objective <= null_loss * (1 + 1e-9) + rounding(claim), (claim, "is worse than null")
        allowed = claim.gap * max(objective, 1e-6 * null_loss) + rounding(tight)
        assert objective - least <= allowed or claim.gap_kind != "bound", (claim, objective, least)
