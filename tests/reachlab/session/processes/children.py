"""What the tests' child processes do."""

import os
import sys
import time


def say_and_leave(link, word):
    link.send(word)


def chatter(link):
    print("λ from Python")
    print("µ as an error", file=sys.stderr)
    os.write(1, b"from C\n")


def sleep(link):
    link.send("asleep")
    time.sleep(600)


def crash(link):
    os.abort()
