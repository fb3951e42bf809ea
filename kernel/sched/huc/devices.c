// SPDX-License-Identifier: GPL-2.0
/* HuC's hooks in the input and network drivers, some of which may be modules. */
#include <linux/cdev.h>
#include <linux/input.h>
#include <linux/major.h>
#include <linux/netdevice.h>

#include "../sched.h"

/* A motion sensor may be part of a pad, but has a device of its own. */
static bool is_pad(const struct input_dev *dev)
{
	return find_next_bit(dev->keybit, BTN_DIGI, BTN_JOYSTICK) < BTN_DIGI &&
	       !test_bit(INPUT_PROP_ACCELEROMETER, dev->propbit);
}

/*
 * A keyboard, a pointer or a touch screen. Unlike a pad, the user may not open one,
 * and the seat's manager hands it to the display server alone. A sensor has no keys.
 */
static bool is_of_seat(const struct input_dev *dev)
{
	return test_bit(EV_KEY, dev->evbit) && !is_pad(dev) &&
	       !test_bit(INPUT_PROP_ACCELEROMETER, dev->propbit);
}

bool huc_is_seat_device(struct file *file)
{
	struct inode *inode = file_inode(file);
	struct device *input;

	/* Anybody may have any device with O_PATH. */
	if (!(file->f_mode & FMODE_READ) || !S_ISCHR(inode->i_mode) ||
	    imajor(inode) != INPUT_MAJOR || !inode->i_cdev)
		return false;

	/* The open file holds the handler's device, and that its input device, if it has one. */
	input = kobj_to_dev(inode->i_cdev->kobj.parent)->parent;
	return input && is_of_seat(to_input_dev(input));
}

/* A driver reports an event, which the device's state does not have yet. */
void huc_input_event(struct input_dev *dev, unsigned int type, unsigned int code, int value)
{
	const struct input_absinfo *axis;

	if (!huc_enabled())
		return;

	if (!is_pad(dev)) {
		if ((type == EV_KEY || type == EV_REL || type == EV_ABS) && is_of_seat(dev))
			huc_rust_input_seen();
		return;
	}

	if (type == EV_KEY && code < KEY_CNT && test_bit(code, dev->keybit) &&
	    test_bit(code, dev->key) != !!value) {
		huc_rust_pad_button(&dev->dev, dev->dev.parent);
	} else if (type == EV_ABS && code < ABS_CNT && test_bit(code, dev->absbit) &&
		   dev->absinfo) {
		axis = &dev->absinfo[code];
		if (value != axis->value)
			huc_rust_pad_axis(&dev->dev, dev->dev.parent, code, axis->value, value,
					  (u32)axis->maximum - (u32)axis->minimum);
	}
}
EXPORT_SYMBOL_GPL(huc_input_event);

/* Current has read from an input device or a HID device, which may be gone by now. */
void huc_input_read(const struct device *device)
{
	might_sleep();
	if (huc_enabled())
		huc_rust_input_read(device);
}
EXPORT_SYMBOL_GPL(huc_input_read);

/* Current is writing events to uinput. */
void huc_input_written(void)
{
	huc_rust_input_written();
}
EXPORT_SYMBOL_GPL(huc_input_written);

/* The packet that a task last sent to itself here. Both are only compared. */
struct loopback_packet {
	const struct sk_buff		*skb;
	const struct task_struct	*sender;
};

static DEFINE_PER_CPU(struct loopback_packet, last_sent);

/* With bottom halves off. What a softirq sends, such as an ACK, is nobody's request. */
void huc_loopback_sent(const struct sk_buff *skb)
{
	if (huc_enabled() && in_task())
		*this_cpu_ptr(&last_sent) = (struct loopback_packet){ skb, current };
}

/* The channel of the wake-ups that a packet from the backlog is about to cause. */
enum huc_via huc_packet_via(const struct sk_buff *skb)
{
	struct loopback_packet *last = this_cpu_ptr(&last_sent);

	if (!huc_enabled() || last->skb != skb)
		return HUC_VIA_NONE;

	last->skb = NULL;
	return last->sender == current && (skb->dev->flags & IFF_LOOPBACK) ?
		HUC_VIA_LOOPBACK : HUC_VIA_NONE;
}
