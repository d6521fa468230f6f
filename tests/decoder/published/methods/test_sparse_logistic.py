import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss

from decoder.published.methods.sparse_logistic import l1_path, logits, objective


def problem(n, p, n_classes):
    rng = np.random.default_rng(0)
    codes = np.arange(n) % n_classes
    features = rng.normal(size=(n, p)) + rng.normal(size=(n, 1))
    features[:, :n_classes] += np.eye(n_classes)[codes]
    return (features - features.mean(0)) / features.std(0), codes


@pytest.mark.parametrize("penalty", [0.3, 1.0, 8.0])
def test_reaches_the_optimum_of_converged_saga(penalty):
    features, codes = problem(90, 12, 3)
    saga = LogisticRegression(
        C=1 / penalty, l1_ratio=1, solver="saga", tol=1e-8, max_iter=20_000, random_state=0
    ).fit(features, codes)
    optimum = log_loss(codes, saga.predict_proba(features), normalize=False)
    optimum += penalty * np.abs(saga.coef_).sum()
    theirs = np.column_stack([saga.coef_, saga.intercept_])
    ours = l1_path(features, codes, [penalty, 100.0], n_classes=3)[0]
    assert objective(theirs, features, codes, penalty) == pytest.approx(optimum)
    assert objective(ours, features, codes, penalty) == pytest.approx(optimum, rel=1e-4)
    np.testing.assert_allclose(ours[:, :-1], saga.coef_, atol=0.05)


def test_a_large_penalty_leaves_only_the_class_shares():
    features, _ = problem(40, 5, 2)
    weights = l1_path(features, (np.arange(40) < 10).astype(int), [1e4], n_classes=2)[0]
    assert not weights[:, :-1].any()
    assert np.exp(weights[0, -1] - weights[1, -1]) == pytest.approx(3, rel=1e-3)


def test_no_penalty_on_separable_data_ends_with_finite_weights():
    features, codes = problem(30, 200, 4)
    weights = l1_path(features, codes, [0.0], n_classes=4)[0]
    assert np.abs(weights).max() < 100
    assert (logits(weights, features).argmax(1) == codes).all()
    assert objective(weights, features, codes, 0.0) < 0.01
