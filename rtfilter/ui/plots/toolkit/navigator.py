"""Zoom, scrolling and the cursor, as the keys and the mouse move them."""

from dataclasses import replace

from textual.geometry import Offset

from rtfilter.ui.plots.toolkit.picture import Picture, Point, Viewport


class Navigator:
    """The viewport and cursor of the views that share an axis. Each method is given the picture now on screen."""

    def __init__(self, viewport: Viewport | None = None) -> None:
        self.viewport = viewport or Viewport()
        self.cursor: Point | None = None
        self._hovering = False

    def zoom(self, picture: Picture, factor: float) -> None:
        if picture.area:
            anchor = next(each for each in (self.cursor, picture.focus, self.viewport.point(0.5)) if self._shows(each))
            assert anchor is not None
            self.viewport = self.viewport.zoomed(factor, anchor)

    def pan(self, picture: Picture, step: int) -> None:
        if picture.lines:
            self._scroll(picture, self._first_line(picture) + step * picture.page)
        else:
            self.viewport = self.viewport.moved(step / 4)
            self.cursor = self.cursor if self._shows(self.cursor) else None

    def move_cursor(self, picture: Picture, step: int) -> None:
        """The first move puts the cursor on the place of most interest. The view follows it."""
        if picture.lines:
            self._scroll(picture, self._first_line(picture) + step)
        if not picture.area:
            return
        cursor = self.cursor
        if cursor is None:
            cursor = picture.focus if picture.focus and self._shows(picture.focus) else self.viewport.point(0.5)
            step = 0
        if stops := picture.stops:
            nearest = min(range(len(stops)), key=lambda each: abs(complex(*stops[each]) - complex(*cursor)))
            self.cursor = stops[min(max(nearest + step, 0), len(stops) - 1)]
        else:
            across = min(max(cursor.x + step * self.viewport.span / picture.area.width, 0.0), 1.0)
            self.cursor = Point(across, self.viewport.point(0.5).y)
        self._hovering = False
        if not self._shows(self.cursor):
            self.viewport = self.viewport.centred(self.cursor)

    def hover(self, picture: Picture, cell: Offset) -> None:
        area = picture.area
        if area and area.contains_point(cell):
            self.cursor = self.viewport.point(
                (cell.x - area.x + 0.5) / area.width, (cell.y - area.y + 0.5) / area.height
            )
            self._hovering = True
        else:
            self.leave()

    def leave(self) -> None:
        """The mouse has gone, and takes the cursor with it unless the keys put it there."""
        if self._hovering:
            self.cursor, self._hovering = None, False

    def pull(self, picture: Picture, start: Offset, end: Offset) -> None:
        """Drag the plot, or a listing's lines, or its scroll bar."""
        if picture.lines and start.x >= picture.canvas.width - 2:
            share = (end.y - (picture.canvas.height - picture.page)) / max(picture.page - 1, 1)
            self._scroll(picture, round(share * (picture.lines - picture.page)))
        elif picture.lines:
            self._scroll(picture, self._first_line(picture) + start.y - end.y)
        elif area := picture.area:
            self.viewport = self.viewport.moved((start.x - end.x) / area.width, (start.y - end.y) / area.height)
            self.hover(picture, end)

    def _shows(self, point: Point | None) -> bool:
        return point is not None and self.viewport.shows(point)

    def _first_line(self, picture: Picture) -> int:
        return min(self.viewport.line, max(picture.lines - picture.page, 0))

    def _scroll(self, picture: Picture, line: int) -> None:
        self.viewport = replace(self.viewport, line=max(min(line, picture.lines - picture.page), 0))
