"""The console on the lab's network: encrypted, and for paired browsers only."""
