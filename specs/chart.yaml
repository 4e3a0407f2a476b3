# Your own Vega-Lite over a table: how each batch size trained in a Hyperband search.
sources:
  hyperband: {type: search, path: data/hyperband-digits.csv}
analyses:
  epochs: {type: trial_epochs, from: hyperband}
  finished: {type: filter, from: epochs, where: "state == 'complete'"}
  summary:
    type: group
    from: finished
    by: [batch_size, epoch]
    columns:
      loss: median(train_loss)
      low: quantile(train_loss, 0.25)
      high: quantile(train_loss, 0.75)
views:
  main:
    type: chart
    from: summary
    width: 3.3in
    encoding:
      x: {field: epoch, title: Epoch}
      color: {field: batch_size, type: nominal, title: Batch size}
    layer:
      - mark: {type: area, opacity: 0.15}
        encoding: {y: {field: low, scale: {type: log}, title: Training loss (median and quartiles)}, y2: high}
      - mark: line
        encoding: {y: loss}
