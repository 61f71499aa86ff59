from irs_scene.cli import main

main()
