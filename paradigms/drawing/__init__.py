"""Text and pictures as Pillow images, for the window and the console alike. No PsychoPy."""
