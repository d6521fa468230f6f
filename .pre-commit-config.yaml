# The checks that .ci/run makes before the tests; it runs them from this file.
# They use the project's own environment, so their versions are those of pyproject.toml.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: uv run ruff check
        language: system
        pass_filenames: false
        always_run: true
      - id: ruff-format
        name: ruff format
        entry: uv run ruff format --check
        language: system
        pass_filenames: false
        always_run: true
      - id: lint-imports
        name: layers of imports
        entry: uv run lint-imports
        language: system
        pass_filenames: false
        types: [python]
      - id: mypy
        name: mypy
        entry: uv run mypy
        language: system
        pass_filenames: false
        types: [python]
      - id: manual
        name: the manual builds
        entry: uv run --group docs python docs/build_site.py
        language: system
        pass_filenames: false
        types_or: [markdown, python, yaml]
