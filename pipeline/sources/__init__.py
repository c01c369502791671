"""Published files and live facility lists, checked and kept in data_raw/."""
