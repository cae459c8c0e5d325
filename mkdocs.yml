site_name: qubo-compiler
site_description: Compile optimisation problems into small QUBOs, and solve them on any annealer.
# Zensical reads this file. docs/site/pages.py gathers the pages, so build with `make site`.
docs_dir: build/docs
site_dir: build/site
# The pages then open from a folder too, though their search needs a server: `zensical serve`.
use_directory_urls: false
strict: true
extra_css: [site/style.css]

validation:
  anchors: warn

nav:
  - Home: index.md
  - Start:
      - Tutorial: tutorial.md
      - Gallery: gallery.md
      - Coming from other tools: migration.md
      - Pyomo, PuLP and CVXPY: plug-ins.md
  - Stating a problem:
      - Writing a model: modelling.md
      - Ready-made problems: problems.md
      - Tables: tables.md
      - Files: formats.md
  - Solving it:
      - Getting good answers: good-answers.md
      - Hard constraints: constraints.md
      - Choosing bits: bits.md
      - Backends: backends.md
      - Comparing backends: comparing.md
      - Our annealer: performance.md
      - Pictures and the report: pictures.md
  - Reference:
      - Command line: cli.md
      - API in brief: api.md
      - API in full: reference.md
      - Format of saved files: saved-format.md
      - Limits: limits.md
      - Benchmarks: benchmarks.md
      - The published experiment: experiment.md
  - How it works:
      - Presolve and lowering: lowering.md
      - Bits and penalties: method.md
      - Strategies: strategies.md
      - What a device is sent: devices.md
      - Inside our annealer: annealer.md
      - Architecture: architecture.md

theme:
  # No page asks another host for anything.
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., backends]
          options:
            docstring_style: auto
            docstring_section_style: list
            docstring_options:
              per_style_options:
                # A line may describe several parameters, or only give a default.
                numpy: { warnings: false }
                google: { warnings: false }
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            preload_modules: [qubo_backends]
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
