"""Work that is stored as it goes and can be resumed: output folders, the Dask runner, surveys and their populations."""
