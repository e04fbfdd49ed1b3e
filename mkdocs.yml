site_name: balmarket
theme:
  name: material
  font: false # or the site would fetch fonts from another host
  features: [navigation.sections, toc.integrate, content.code.copy]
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
  - Learn: [index.md, first-study.md, own-system.md, dashboard.md]
  - Answer: [sizing.md, battery.md, outlook.md, wind-farm.md, studies.md, forecast.md, python.md]
  - Understand: [reserves.md, imbalance.md, uncertainty.md, backtest.md]
  - The papers' models: [model.md, clearing.md, day-ahead.md, smart-balancing.md, reproduction.md]
  - Reference: [cases.md, built-in-cases.md, importing.md, settings.md, results.md, reference.md]
  - Develop: [architecture.md, performance.md]
