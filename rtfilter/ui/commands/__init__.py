"""What each action does. A command that needs an answer is a coroutine that awaits a dialog."""
