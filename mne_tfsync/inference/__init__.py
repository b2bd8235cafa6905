"""Tests: a null that makes draws, and a reducer that turns them into p-values."""
