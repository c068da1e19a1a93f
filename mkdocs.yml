site_name: pcd
site_description: Fast lasso and elastic-net paths, with a certificate for every solution
strict: true
use_directory_urls: false # so that site/ can be read without a server
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/hooks.py]

validation:
  absolute_links: warn
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn

theme:
  name: readthedocs
  highlightjs: false # which would be fetched from another host
extra_css: [style.css]

markdown_extensions:
  - pymdownx.highlight: { noclasses: true, css_class: "" }
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warn_missing_types: false }
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: alphabetical
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Overview: index.md
  - Guides:
      - usage.md
      - tables.md
      - choosing-lambda.md
      - families.md
      - inputs.md
      - large-data.md
      - plots.md
      - saved-models.md
      - cpp.md
  - Switching:
      - glmnet.md
      - scikit-learn.md
  - Background:
      - how-it-works.md
      - benchmarks.md
  - Reference:
      - reference.md
      - cost-model.md
      - file-format.md
  - Contributing:
      - development.md
      - releasing.md
