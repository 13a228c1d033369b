subdir('common')
subdir('console')
