"""Runs the Optuna study behind specs/mast-study.nfig: small MLPs on scikit-learn's digits.

It has two objectives, a constraint, and parameters that apply only to some trials.

    python scripts/tune_digits.py specs/data/digits-study.csv
"""

import sys
import warnings

import optuna
from sklearn.datasets import load_digits
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import train_test_split
from sklearn.neural_network import MLPClassifier

TRIALS, EPOCHS, MOST_WEIGHTS = 90, 8, 12_000


def main(path: str) -> None:
    images, digits = load_digits(return_X_y=True)
    train, held, train_digits, held_digits = train_test_split(
        images / 16, digits, test_size=0.4, random_state=0
    )

    def objective(trial: optuna.Trial) -> tuple[float, float]:
        solver = trial.suggest_categorical("solver", ["adam", "sgd"])
        model = MLPClassifier(
            solver=solver,
            momentum=trial.suggest_float("momentum", 0.5, 0.99) if solver == "sgd" else 0.9,
            learning_rate_init=trial.suggest_float("learning_rate", 1e-3, 0.5, log=True),
            hidden_layer_sizes=[trial.suggest_int("width", 6, 128, log=True)]
            * trial.suggest_int("depth", 1, 3),
            activation=trial.suggest_categorical("activation", ["relu", "tanh"]),
            batch_size=64,
            max_iter=EPOCHS,
            random_state=trial.number,
        ).fit(train, train_digits)
        weights = sum(each.size for each in (*model.coefs_, *model.intercepts_))
        trial.set_constraint("weights", weights - MOST_WEIGHTS)
        return model.score(held, held_digits), weights

    warnings.simplefilter("ignore", ConvergenceWarning)
    study = optuna.create_study(directions=["maximize", "minimize"], sampler=optuna.samplers.RandomSampler(0))
    study.set_metric_names(["accuracy", "weights"])
    study.optimize(objective, TRIALS, catch=[ValueError])
    study.trials_dataframe(("number", "value", "params", "system_attrs", "state")).to_csv(path, index=False)


if __name__ == "__main__":
    main(sys.argv[1])
