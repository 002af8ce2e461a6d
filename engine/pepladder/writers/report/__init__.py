"""One HTML file that shows some runs, with no server. `web/` is also the web page's."""
