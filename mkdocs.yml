site_name: inventory-mip
site_description: Spare parts stock optimiser for warehouse networks, with proven bounds
site_dir: build/site
strict: true
use_directory_urls: false # so that the site also opens from files
hooks: [docs/site_hooks.py]
exclude_docs: |
  /*.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # The site asks no other host for anything.
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
  palette:
    primary: blue grey
extra:
  generator: false
  polyfills: [assets/search-from-files.js]
extra_css: [assets/site.css]

markdown_extensions:
  - toc: { permalink: true, toc_depth: 3 }
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            line_length: 88
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Overview: README.md
  - Start:
      - Installing: install.md
      - Tutorial: tutorial.md
  - Data:
      - Input: input.md
      - Demand history: history.md
      - ERP exports: erp.md
      - Forecasts and backtests: forecast.md
  - Models:
      - Choosing a model: models/README.md
      - backorder: models/backorder.md
      - Backorder in batches: models/backorder-batches.md
      - threshold: models/threshold.md
      - emergency: models/emergency.md
      - lateral: models/lateral.md
      - pipeline: models/pipeline.md
      - Evaluators: evaluators.md
  - Plans:
      - Output: report.md
      - Order quantities: batches.md
      - Fleets: fleets.md
      - Frontier: frontier.md
      - What if: what-if.md
      - Simulation: simulation.md
      - Verified plans: verify.md
      - Pyomo: pyomo.md
      - Cluster: cluster.md
  - Research:
      - The optimiser: method.md
      - Pricing around one hub: models/hub-search.md
      - Heuristics: heuristics.md
      - Comparing methods: bench.md
      - Benchmarks: benchmarks.md
      - Papers: papers.md
  - Look up:
      - Reference: reference.md
      - Python API: api.md
      - Glossary: glossary.md
      - Limits: limits.md
  - Develop:
      - Architecture: dev/architecture.md
      - Adding a model: dev/new-model.md
      - Adding a measure: dev/new-measure.md
      - Compiled kernels: dev/numba.md
