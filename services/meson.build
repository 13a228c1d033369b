subdir('common')
subdir('console')
subdir('locks')
