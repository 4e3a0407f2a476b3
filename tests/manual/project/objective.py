def objective(trial):
    units = [trial.suggest_int(f"units_{i}", 8, 64) for i in range(trial.suggest_int("n_layers", 1, 2))]
    trial.suggest_categorical("activation", ["relu", "tanh"])
    score = sum(units) / 128
    trial.report(score / 2, 0)
    trial.report(score, 1)
    if trial.number == 5:
        trial.study.stop()
    return score
