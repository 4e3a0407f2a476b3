site_name: netfig
site_description: Figures of neural networks, compiled from short specs.
site_dir: build/site

# scripts/site/hooks.py adds the gallery and the reference, and puts pages that are not listed in place of `...`.
nav:
  - Home: index.md
  - Guide: guide.md
  - Gallery: gallery/
  - Manual:
      - Draw my model:
          - draw.md
          - pytorch.md
          - transformers.md
          - keras.md
          - onnx.md
          - written-networks.md
          - frozen.md
          - net2vis.md
          - snac.md
          - comparing.md
          - recognising.md
      - Make it my Figure 1:
          - diagram.md
          - edits.md
          - pointing.md
          - preview.md
          - editors.md
          - text.md
      - Put it in my paper or docs:
          - paper.md
          - exports.md
          - layer-table.md
          - docs-builds.md
          - builds.md
          - pages.md
          - exploring.md
      - Compare my runs:
          - experiments.md
          - runs.md
          - tables.md
          - charts.md
          - typesetting.md
      - Find why training failed:
          - findings.md
          - recording.md
          - training.md
          - failures.md
          - neurons.md
      - Read my search:
          - searches.md
          - spaces.md
          - principles.md
          - ranking.md
      - Specs and commands:
          - language.md
          - commands.md
          - python.md
          - plugins.md
          - safety.md
          - scheduler.md
          - stability.md
          - changelog.md
  - Reference: reference/
  - How it works:
      - benchmarks.md
      - architecture.md
      - Methods:
          - "..."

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
