site_name: netfig
site_description: Figures of neural networks that fit the page, compiled from short specs.
site_dir: build/site

# scripts/site/hooks.py adds the gallery and the reference, and puts pages that are not listed in place of `...`.
nav:
  - Home: index.md
  - Guide: guide.md
  - Gallery: gallery/
  - Manual:
      - Specs:
          - language.md
          - text.md
          - commands.md
          - python.md
          - plugins.md
          - safety.md
      - Docs and editors:
          - docs-builds.md
          - builds.md
          - exports.md
          - pages.md
          - scheduler.md
          - preview.md
          - pointing.md
          - editors.md
      - Models:
          - pytorch.md
          - transformers.md
          - keras.md
          - onnx.md
          - written-networks.md
          - frozen.md
      - Figures:
          - diagram.md
          - edits.md
          - net2vis.md
          - recognising.md
          - exploring.md
          - snac.md
          - comparing.md
          - layer-table.md
          - tables.md
          - typesetting.md
          - charts.md
          - searches.md
          - spaces.md
          - principles.md
          - recording.md
          - training.md
          - runs.md
          - experiments.md
          - findings.md
          - failures.md
          - neurons.md
          - ranking.md
          - "..."
      - Developing:
          - benchmarks.md
          - architecture.md
  - Reference: reference/

hooks:
  - scripts/site/hooks.py

plugins:
  - search
  - netfig:
      links: true

watch:
  - specs

theme:
  name: material
  font: false
  logo: assets/logo.svg
  favicon: assets/logo.svg
  features:
    - content.code.copy
    - navigation.footer
    - navigation.indexes
    - navigation.sections
    - navigation.tabs
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      primary: custom
      accent: custom
      toggle: {icon: material/weather-night, name: Switch to dark}
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      primary: custom
      accent: custom
      toggle: {icon: material/weather-sunny, name: Switch to light}

extra_css:
  - assets/site.css

markdown_extensions:
  - admonition
  - attr_list
  - md_in_html
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # GitHub's anchors, so that links between pages work in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

validation:
  anchors: warn
