"""What `check` looks at: the computer, the amplifiers and the screen."""
