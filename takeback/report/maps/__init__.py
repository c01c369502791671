"""One `Scene`, drawn by Leaflet on the screen and by matplotlib for print and files."""
