"""What each action does. A flow that needs an answer is a coroutine that awaits a dialog."""
