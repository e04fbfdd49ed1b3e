site_name: balmarket
theme:
  name: material
  font: false # or the site would fetch fonts from another host
  features: [navigation.sections, content.code.copy]
markdown_extensions: [admonition, pymdownx.highlight, pymdownx.superfences, toc]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_source: false
            show_if_no_docstring: false
            merge_init_into_class: true
validation:
  anchors: warn
  omitted_files: warn
hooks: [scripts/manual_hook.py]
nav:
  - index.md
  - Start: [first-study.md, questions.md, glossary.md, examples.md, dashboard.md, python.md]
  - Your system: [cases.md, importing.md, fetching.md, importing-networks.md, column-maps.md, files.md, built-in-cases.md]
  - Studies: [studies.md, battery.md, outlook.md, forecast.md, results.md, research.md, uncertainty.md, sensitivity.md, scale.md]
  - Markets:
      [equations.md, reserves.md, model.md, schedule.md, errors.md, imbalance.md, clearing.md, learning.md, day-ahead.md, smart-balancing.md]
  - Evidence: [reproduction.md, backtest.md, performance.md]
  - Reference: [settings.md, reference.md, architecture.md]
