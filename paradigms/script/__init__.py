"""What a task is written with: scenes, phases, watches and inputs."""
