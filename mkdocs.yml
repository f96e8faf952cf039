site_name: bench-qsdp
strict: true
use_directory_urls: false
hooks: [tools/site_pages.py]
theme: { name: readthedocs, highlightjs: false }
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_root_full_path: false
            show_if_no_docstring: true
            show_signature_annotations: true
            separate_signature: true
            merge_init_into_class: true
            show_source: false
            members_order: source
            filters: ["!^_"]
markdown_extensions:
  - toc: { permalink: true }
validation:
  links: { absolute_links: warn, anchors: warn, unrecognized_links: warn }
not_in_nav: |
  /results/*/
  /examples/
# Paths are from the repository's root; see the hook.
nav:
  - Home: README.md
  - Tutorial: docs/tutorial.md
  - Benchmarking:
      - docs/regenerating.md
      - docs/reproducing.md
      - results/README.md
      - docs/performance.md
      - docs/suites.md
      - docs/adding-a-solver.md
      - docs/exchange.md
      - docs/peers.md
      - docs/measurement.md
      - docs/reports.md
      - docs/records.md
      - docs/clusters.md
      - docs/asv.md
  - Solving:
      - docs/commands.md
      - docs/python.md
      - docs/cvxpy.md
      - docs/files.md
      - docs/nearest-correlation.md
      - docs/infeasibility.md
      - docs/certify.md
  - Methods:
      - Overview: docs/methods/index.md
      - docs/methods/auto.md
      - docs/methods/presolve.md
      - docs/methods/splitting.md
      - docs/methods/newton-alm.md
      - docs/methods/oblique.md
      - docs/methods/ipm.md
      - docs/methods/compact.md
      - docs/methods/dual-scaling.md
      - docs/methods/admm.md
      - docs/methods/sdpnal.md
      - docs/methods/sdplr.md
      - docs/methods/spb.md
      - docs/methods/renegar.md
      - docs/methods/ipc.md
      - docs/methods/ssncg.md
      - docs/methods/iapg.md
      - docs/methods/al.md
      - docs/methods/impadmm.md
      - docs/methods/ppa.md
  - Instances:
      - docs/instances/applications.md
      - docs/instances/data.md
      - docs/instances/libraries.md
      - docs/instances/linear.md
      - docs/instances/nuclear.md
      - docs/instances/qcqsdp.md
      - docs/instances/quadratic.md
      - docs/instances/r1ta.md
  - API reference: api.md
  - docs/contributing.md
  - docs/architecture.md
  - docs/bibliography.md
