"""What the views are drawn with: axes, charts, colours and curves."""
