"""Studies of this package itself: its evaluators' accuracy, its promises, and its speed."""
