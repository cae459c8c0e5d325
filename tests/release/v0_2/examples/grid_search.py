"""Cross-validate the number of features, with scikit-learn. Needs the `sklearn` extra."""

from sklearn.datasets import make_regression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from qubo_compiler.estimators import QuboRegressor

X, y = make_regression(90, 6, n_informative=2, noise=30, random_state=1)
pipeline = make_pipeline(StandardScaler(), QuboRegressor(backend="native"))
search = GridSearchCV(pipeline, {"quboregressor__max_features": [1, 2, 4]}, cv=3).fit(X, y)
print(search.best_params_, search.best_estimator_[-1].coef_.round(1))
