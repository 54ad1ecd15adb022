"""The threads behind the screen: designing, playing and saving. Nothing here imports Textual."""
