"""What every layer uses: errors, safe writes, geometry, compilation, progress and limits."""
