"""Slow, obvious selectors on the expanded design. Each returns what a conditioning fixes."""

from itertools import combinations

import numpy as np
from scipy.optimize import nnls

from shimengine.tuning.folds import make_folds

TIE = 1e-8


def expand(Z, max_order, merge=True):
    """Patterns in pattern order and their columns; equal columns once, if `merge`."""
    found = {}
    for order in range(1, max_order + 1):
        for pattern in combinations(range(Z.shape[1]), order):
            column = Z[:, pattern].prod(axis=1)
            if column.any():
                found.setdefault(column.tobytes() if merge else pattern, (pattern, column))
    return [p for p, _ in found.values()], np.column_stack([c for _, c in found.values()])


def centre(values, intercept):
    return values - values.mean(axis=0) if intercept else values


def residual(X, y):
    return y - X @ np.linalg.lstsq(X, y, rcond=1e-10)[0]


def first_best(scores):
    return int(np.argmax(scores >= scores.max() - TIE * abs(scores.max())))


def outcome(conditioning, order, signs):
    return {
        "minimal": frozenset(order),
        "signs": (frozenset(order), tuple(signs)),
        "history": tuple(order),
        "polytope": (tuple(order), tuple(signs)),
    }[conditioning]


def lasso(X, y, conditioning, lam, l2):
    """The lasso's residual is the projection of y on |Xᵀr| ≤ λ, a least-distance problem."""
    if l2:
        X, y = np.vstack([X, np.sqrt(l2) * np.eye(X.shape[1])]), np.append(y, np.zeros(X.shape[1]))
    both = np.hstack([X, -X])
    system = np.vstack([-both, (both.T @ y - lam) / np.linalg.norm(y)])
    target = np.eye(len(system))[-1]
    miss = system @ nnls(system, target, maxiter=10_000)[0] - target
    products = X.T @ (y - np.linalg.norm(y) * miss[:-1] / miss[-1])
    members = np.flatnonzero(np.abs(products) >= lam * (1 - TIE))
    return tuple(members), tuple(np.sign(products[members])) if conditioning == "polytope" else ()


def screening(X, y, conditioning, n_rules):
    products, chosen = X.T @ y, []
    scores = np.abs(products)
    while len(chosen) < n_rules and scores.max() > 1e-9 * np.linalg.norm(y):
        chosen.append(first_best(scores))
        for sign in (1, -1):
            scores[np.abs(X - sign * X[:, chosen[-1:]]).max(axis=0) < 1e-12] = 0
    return {(j, np.sign(products[j]) if conditioning == "polytope" else 0) for j in chosen}


def forward_steps(X, y, n_rules, criterion):
    order, signs = [], []
    lengths = np.linalg.norm(X, axis=0)
    for _ in range(n_rules):
        left = np.linalg.norm(residual(X[:, order], X), axis=0)
        live = (left > 1e-6 * lengths) & (lengths > 1e-9)
        if not live.any():
            break
        products = X.T @ residual(X[:, order], y)
        weights = {"rss": left, "correlation": lengths, "product": np.ones(len(left))}[criterion]
        order.append(first_best(np.where(live, np.abs(products) / np.where(live, weights, 1), 0)))
        signs.append(np.sign(products[order[-1]]))
    return order, signs


def forward(X, y, conditioning, n_rules, criterion):
    return outcome(conditioning, *forward_steps(X, y, n_rules, criterion))


def cross_validated(X, y, conditioning, max_rules, criterion, intercept):
    errors = np.zeros(max_rules)
    for train, held_out in make_folds(len(y)):
        Xc, yc = (v - v[train].mean(axis=0) * intercept for v in (X, y))
        order, _ = forward_steps(Xc[train], yc[train], max_rules, criterion)
        for k in range(max_rules):
            columns = Xc[:, order[: k + 1]]
            coef = np.linalg.lstsq(columns[train], yc[train])[0]
            errors[k] += np.sum((yc - columns @ coef)[held_out] ** 2)
    return forward(X, y, conditioning, first_best(-errors) + 1, criterion)


def aic(X, y, conditioning, whiten, intercept):
    X, y, fixed = whiten @ X, whiten @ y, whiten @ np.ones((len(y), int(intercept)))

    def errors(members):
        return residual(np.hstack([fixed, X[:, list(members)]]), y)

    entered, moves = {}, []
    while True:
        options = [None, *(j for j in range(X.shape[1]) if j not in entered), *entered]
        models = [set(entered) ^ {j} - {None} for j in options]
        values = np.array([np.sum(errors(m) ** 2) + 2 * len(m) for m in models])
        j = options[int(np.argmax(values <= values.min() + 1e-8))]
        if j is None:
            break
        if j in entered:
            del entered[j]
        else:
            entered[j] = np.sign(X[:, j] @ errors(entered))
        moves.append((j, entered.get(j, 0)))
    if conditioning in ("history", "polytope"):
        return outcome(conditioning, [j for j, _ in moves], [sign for _, sign in moves])
    return outcome(conditioning, list(entered), list(entered.values()))
