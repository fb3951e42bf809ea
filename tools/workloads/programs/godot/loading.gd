# SPDX-License-Identifier: GPL-2.0
# A window that changes at each key, while a thread loads a scene over and over.
extends SceneTree

const SCENE := "user://level.tscn"
const NODES := 300

var loader := Thread.new()
var mark := ColorRect.new()


func _initialize() -> void:
	var level := Node2D.new()
	for number in NODES:
		var shape := Polygon2D.new()
		shape.polygon = PoolVector2Array([Vector2(number, 0), Vector2(0, number), Vector2.ONE])
		shape.material = CanvasItemMaterial.new()
		level.add_child(shape)
		shape.owner = level
	var scene := PackedScene.new()
	scene.pack(level)
	ResourceSaver.save(SCENE, scene)
	level.free()

	mark.rect_size = Vector2(96, 96)
	root.add_child(mark)
	loader.start(self, "_load")
	OS.set_window_title("typed-into")


func _load(_unused: Object = null) -> void:
	while true:
		ResourceLoader.load(SCENE, "", true)


func _input_event(event: InputEvent) -> void:
	if event is InputEventKey and event.pressed:
		mark.color = Color.from_hsv(fmod(mark.color.h + 0.1, 1), 0.6, 0.8)
