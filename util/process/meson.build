# Child processes and signals. These are linked into program_util.
process_sources = files('child.c', 'linger_timer.c', 'prompt_write.c', 'signals.c')
