- id: netfig-check
  name: figures are current
  description: Fails if a figure is stale or missing. Give the arguments of `netfig build` as `args`.
  entry: netfig build --check
  language: python
  # Any file may be one that a figure depends on.
  always_run: true
  pass_filenames: false
