# Your own Vega-Lite over a table: how far one epoch took each model of a Hyperband search.
sources:
  hyperband: {type: search, path: data/hyperband-digits.csv}
analyses:
  epochs: {type: trial_epochs, from: hyperband}
  first: {type: filter, from: epochs, where: epoch == 1}
views:
  main:
    type: chart
    from: first
    width: 3.3in
    encoding:
      x: {field: learning_rate, scale: {type: log}, title: Learning rate}
      y: {field: val_accuracy, title: Accuracy after one epoch}
      color: {field: batch_size, type: nominal, title: Batch size}
    layer:
      - mark: {type: point, opacity: 0.55}
      - mark: line
        transform: [{regression: val_accuracy, on: learning_rate, groupby: [batch_size], method: log}]
