// SPDX-License-Identifier: GPL-2.0

import java.awt.Color;
import java.awt.event.KeyAdapter;
import java.awt.event.KeyEvent;
import javax.swing.JFrame;
import javax.swing.JPanel;
import javax.swing.SwingUtilities;

/** A window that changes at each key, while four threads allocate. Each collection stops them all. */
public final class Allocating {
    private static final int THREADS = 4;
    private static volatile long[] latest;

    private Allocating() {}

    public static void main(String[] arguments) throws Exception {
        SwingUtilities.invokeAndWait(Allocating::open);
        for (int i = 0; i < THREADS; i++) {
            new Thread(Allocating::allocate, "allocator").start();
        }
    }

    private static void allocate() {
        for (long value = 1; ; ) {
            long[] block = new long[256];
            for (int i = 0; i < block.length; i++) {
                block[i] = value = value * 6364136223846793005L + 1;
            }
            latest = block;
        }
    }

    private static void open() {
        JFrame frame = new JFrame("typed-into");
        JPanel panel = new JPanel();
        frame.addKeyListener(new KeyAdapter() {
            @Override
            public void keyPressed(KeyEvent event) {
                panel.setBackground(new Color(panel.getBackground().getRGB() + 0x030507));
            }
        });
        frame.add(panel);
        frame.setSize(128, 96);
        frame.setVisible(true);
    }
}
