# `make docs` builds this into out/site. Neither the build nor the pages use the network.
site_name: constellation-opt
site_description: Choose satellite contacts with Pyomo rules, any solver and a proven bound
site_dir: out/site
strict: true
exclude_docs: |
  /theme/hooks.py
  __pycache__/
hooks: [docs/theme/hooks.py]
watch: [CONTRIBUTING.md, CHANGELOG.md, constellation_opt]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  logo: theme/logo.svg
  favicon: theme/logo.svg
  features: [navigation.sections, navigation.footer, content.code.copy]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      toggle: {icon: material/weather-night, name: Switch to dark}
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      toggle: {icon: material/weather-sunny, name: Switch to light}
extra_css: [theme/site.css]
extra:
  # The offline plugin fetches a script from the web unless it finds one of this name.
  polyfills: [theme/iframe-worker.js]

markdown_extensions:
  - admonition
  - pymdownx.highlight:
      extend_pygments_lang: [{name: output, lang: text}]
      pygments_lang_class: true
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            docstring_section_style: list
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - Getting started:
      - Overview: index.md
      - Tutorial: tutorial.md
      - Concepts: concepts.md
  - Guides:
      - Simulate a constellation: simulate.md
      - Serve requests: requests.md
      - Plan images and downlinks: downlinks.md
      - Choose satellites and stations: choosing.md
      - Write rules: rules.md
      - Cross-check rules: crosscheck.md
      - Compare runs: compare.md
      - Make reports: reports.md
      - Hand out and revise a plan: plan.md
  - Reference:
      - Command line: cli.md
      - Python API: python.md
      - Inputs: inputs.md
      - Results: results.md
      - Ready rules: ready-rules.md
      - Formulations: formulations.md
      - The note: note.md
      - Solvers: solvers.md
      - Benchmarks: benchmarks.md
      - Advanced topics: advanced.md
      - Changelog: CHANGELOG.md
  - Developing:
      - Contributing: CONTRIBUTING.md
      - Architecture: architecture.md
      - The search: search.md
