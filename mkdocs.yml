site_name: Glasswave
site_description: EEG classifiers that a clinician can read
copyright: Research software, not a medical device. BSD 3-Clause licence.
use_directory_urls: false  # so that site/index.html opens without a server

theme:
  name: readthedocs
  highlightjs: false  # it would be loaded from the network
extra_css: [style.css]

# Under --strict, each of these fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - admonition
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
  - toc: {permalink: true}

hooks: [scripts/mkdocs_hooks.py]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: google
            docstring_options: {warnings: false}
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Home: index.md
  - Tutorials:
      - tutorials/walkthrough.md
      - tutorials/your-data.md
  - How-to guides:
      - how-to/installation.md
      - how-to/kinds-of-study.md
      - how-to/recipes.md
      - how-to/models.md
      - how-to/editing-a-card.md
      - how-to/predicting.md
      - how-to/context.md
      - how-to/events.md
      - how-to/sweeps.md
      - how-to/large-data.md
      - how-to/gpu.md
      - how-to/deployment.md
      - how-to/upgrading.md
      - how-to/adding-a-model.md
  - Reference:
      - reference/commands.md
      - reference/api.md
      - reference/glossary.md
      - reference/recordings.md
      - reference/datasets.md
      - reference/bids.md
      - reference/protocols.md
      - reference/scores.md
      - reference/file-formats.md
  - Background:
      - background/methods.md
      - background/audit.md
      - background/new-recordings-check.md
      - background/benchmarks.md
      - background/experiments.md
      - background/architecture.md
