# Zensical reads this file. Build with docs/build_site.py, which first fills `docs_dir`.
site_name: reachlab
site_description: Reaching experiments with EEG, from the stimulus to the paper's figures.
strict: true
use_directory_urls: false
docs_dir: build/manual

validation:
  invalid_links: true
  invalid_link_anchors: true

theme:
  variant: classic
  font: false # Web fonts would be fetched from another host.
  palette: { primary: blue grey, accent: blue }
  features: [content.code.copy, navigation.footer, navigation.tabs, search.highlight]
extra_css: [style.css]

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.tasklist
  - toc:
      permalink: true
      toc_depth: 3
      # The anchors that a repository's viewer makes, so that one link serves both.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions: [griffe_sphinx] # An attribute's `#:` comment is its docstring.
            preload_modules: [analysis, decoder, paradigms, reachlab_base]
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            line_length: 80
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Home: index.md
  - Guide:
      - Installing: guide/install.md
      - Your first session: guide/first-session.md
      - Writing a task: guide/new-task.md
      - Running subjects: guide/running.md
      - The console from another computer: guide/remote-console.md
      - Retraining: guide/retraining.md
      - Getting results: guide/results.md
      - A notebook on real EEG: guide/notebook.md
      - Attaching to another program: guide/attach.md
  - Reference:
      - Commands: reference/commands.md
      - The lab:
          - The rig file: reference/rig.md
          - Devices: reference/devices.md
          - Fitting the cap: reference/monitor.md
          - The console: reference/console.md
          - Keys and sound: reference/keys-and-sound.md
          - Faults: reference/faults.md
          - Windows and macOS: reference/platforms.md
      - Tasks:
          - Protocol files: reference/protocols.md
          - Task scripts: reference/scripts.md
          - Stimuli: reference/stimuli.md
          - The subject's screen: reference/subject-screen.md
          - Choices, jumps and moving targets: reference/choices-and-jumps.md
          - Adaptive tasks: reference/adaptive-tasks.md
          - The simulated subject: reference/simulation.md
      - Results:
          - Evaluating a decoder: reference/evaluate.md
          - Comparing conditions, and direction: reference/comparisons.md
          - Studies: reference/studies.md
          - Reports: reference/report.md
          - Python: reference/python.md
          - Python API: reference/api.md
      - Files:
          - What is stored and sent: reference/formats.md
          - Files that can be read: reference/files.md
          - BIDS: reference/bids.md
  - Methods and measurements:
      - Limits: methods/limits.md
      - Methods:
          - Cleaning, recipes and models: methods/decoding.md
          - What was decoded?: methods/conclusion.md
          - Was it the eyes?: methods/eyes.md
          - Evidence through the delay: methods/evidence.md
          - Earlier subjects as a prior: methods/priors.md
          - Kinematics: methods/kinematics.md
      - Measurements:
          - Accuracy on real recordings: methods/accuracy.md
          - The real recordings: methods/recordings.md
          - Checks on other parts: methods/validation.md
          - Speed, memory and survival: methods/performance.md
      - The papers:
          - Their recipes: methods/recipes.md
          - center-out: methods/tasks/center-out.md
          - three-led: methods/tasks/three-led.md
          - saccade-or-reach: methods/tasks/saccade-or-reach.md
          - six-position: methods/tasks/six-position.md
          - touchpad: methods/tasks/touchpad.md
          - touchpad-auditory: methods/tasks/touchpad-auditory.md
          - go-nogo: methods/tasks/go-nogo.md
          - imagery-screening: methods/tasks/imagery-screening.md
          - cube: methods/tasks/cube.md
          - Bibliography: methods/bibliography.md
  - Development:
      - Contributing: contributing.md
      - Architecture: architecture.md
