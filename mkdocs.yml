# `make docs` builds the manual into site/. Neither the build nor the pages use a network.
site_name: poleshim
strict: true
use_directory_urls: false  # so that the pages can be opened as files
hooks: [docs/site/hooks.py]
watch: [README.md, pipeline]
extra_css: [docs/site/style.css, docs/site/code.css]

theme:
  name: readthedocs
  highlightjs: false  # it comes from a CDN; Pygments colours the code at build time instead
  navigation_depth: 3

nav:
  - Start:
      - Overview: README.md
      - Tutorial: docs/tutorial.md
      - docs/glossary.md
  - Shims:
      - docs/shims.md
      - docs/abacus.md
      - docs/design.md
      - docs/add-shims.md
      - docs/design-ends.md
      - docs/drawing.md
      - docs/multipoles.md
      - docs/correct.md
  - Magnets and fields:
      - docs/cases.md
      - docs/files.md
      - docs/solving.md
      - docs/ends.md
      - docs/viewing.md
      - docs/workflow.md
      - docs/results.md
  - Background:
      - docs/theory.md
      - docs/performance.md
      - docs/shim-responses.md
      - results/README.md
  - Programming:
      - docs/api.md
      - docs/developing.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [pipeline]
          options:
            extensions: [docs/site/docstrings.py]
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            show_labels: false
            members_order: source
            filters: ["!^_"]
            inherited_members: true
            merge_init_into_class: true
            show_attribute_values: false
            docstring_section_style: list
            docstring_options: { warn_missing_types: false, returns_multiple_items: false, returns_named_value: false }
